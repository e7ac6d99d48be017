-- The analyst service's database role. It can read nothing until `tabreg migrate --analyst-role` grants it the
-- public tables.
\getenv password ANALYST_DB_PASSWORD
CREATE ROLE tabreg_analyst LOGIN PASSWORD :'password';
