"""The files that go to the customer: their names, their hashes, and the folder that they are written into."""
