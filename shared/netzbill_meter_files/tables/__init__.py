"""Load profiles as portals and spreadsheets export them: each point is settled by evidence, or refused."""
