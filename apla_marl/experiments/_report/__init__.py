"""What people read of an experiment: tables, figures and a page."""
