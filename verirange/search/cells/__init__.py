"""What the searches do with cut cells: choosing, measuring and sampling them."""
