"""Records requests, and makes their actor known to tracked writes."""
