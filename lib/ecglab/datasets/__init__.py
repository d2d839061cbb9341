"""The public data sets: downloads, patients, annotated records, and who is one person."""
