"""The web app, and `sellby serve`."""
