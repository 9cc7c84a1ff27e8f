"""What goes in and what comes out, and the plain check that every plan passes."""
