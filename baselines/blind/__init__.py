"""`blind`: the best policy found that reads only the clock and a user's place in the list."""
