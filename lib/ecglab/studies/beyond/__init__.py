"""Beyond RLS: the trained methods, and what each gain costs."""
