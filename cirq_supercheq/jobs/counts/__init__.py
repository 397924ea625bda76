"""Reading the counts of exported circuits, in whatever form another tool has left them."""
