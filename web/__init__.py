"""The browser app: `python web/build.py -o aodix.html`."""
