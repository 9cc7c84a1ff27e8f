"""Pages for people. Each is one HTML file that needs nothing else: no script, font or image is fetched."""
