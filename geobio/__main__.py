"""`python -m geobio`"""

import sys

from geobio.cli import main

if __name__ == "__main__":
    sys.exit(main())
