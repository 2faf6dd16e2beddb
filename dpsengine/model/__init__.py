"""What a user describes (Pydantic classes), and the arrays that solvers take."""
