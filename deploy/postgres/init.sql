-- Runs once, on an empty volume. The workers' role owns netzbill's database and has no other privilege.
\getenv password POSTGRES_PASSWORD
CREATE ROLE netzbill LOGIN NOSUPERUSER NOCREATEDB NOCREATEROLE PASSWORD :'password';
CREATE DATABASE netzbill OWNER netzbill;

-- The workers know that password, so the superuser gives it up. It logs in from inside its container only.
ALTER ROLE CURRENT_USER PASSWORD NULL;
