"""What is settled before a picture is searched, from source frames alone: its place, its QPs and its filtering."""
