"""A range of three outputs as closed meshes: one within its inner set, one around its outer set."""
