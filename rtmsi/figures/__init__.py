"""What panels and tables are made of. Figures are Plotly specifications, the same for the page and the report."""
