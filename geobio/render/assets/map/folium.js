// For what a user adds through folium: its pins come from the page itself, and its popups, which expect jQuery only to
// turn HTML into an element, get a stand-in.
L.Icon.Default.prototype._getIconUrl = L.Icon.prototype._getIconUrl;
window.$ ??= (html) => [document.createRange().createContextualFragment(html).firstElementChild];
