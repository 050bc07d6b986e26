"""One module for each format of a user's file. Each gives `Cells`, and knows nothing of what they mean."""
