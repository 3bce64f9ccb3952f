"""The experiments of the paper, and the page that shows them."""
