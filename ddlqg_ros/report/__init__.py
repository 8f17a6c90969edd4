"""What a person reads of a design: text, plots and the HTML page."""
