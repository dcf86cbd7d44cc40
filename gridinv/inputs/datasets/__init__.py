"""Sections that name a data set: which of its files a run needs, and how they reach the ordinary readers."""
