"""Static figures, drawn with matplotlib. The public ones are gathered in `geobio.figures`."""
