"""Judge a file without its password: reports, ratings, who can read it, and audits."""
