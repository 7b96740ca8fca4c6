"""From markers to trials, and from each trial to its epoch and its answer."""
