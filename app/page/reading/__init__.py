"""What is typed or dropped on the page, read by the service. These routes are the page's own, and may change."""
