"""Each item's history in; its fits, tests and order rules out. Nothing here touches a file."""
