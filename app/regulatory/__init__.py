"""Reports across jobs for one date: each book's charge, and the model risk AVAs."""
