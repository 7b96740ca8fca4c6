"""A study: its file, who has done what, the start page, and its group and BIDS dataset."""
