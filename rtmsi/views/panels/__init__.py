"""Figures as Plotly specifications. The page and the report draw the same ones."""
