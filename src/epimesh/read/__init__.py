"""From files to rows: fetch them, decode them, and say what each row counts."""
