"""The middleware, the pages and the API. They use the repository protocols, and import no ORM."""
