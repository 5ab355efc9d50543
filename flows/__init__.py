"""The Prefect flows and their steps. Importing this package loads neither Prefect nor pandas."""
