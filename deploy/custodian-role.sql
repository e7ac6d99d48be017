-- The custodian service's database role. It is no superuser and owns nothing. It can do nothing until
-- `tabreg migrate --custodian-role` lets it read and write the tables' rows.
\getenv password CUSTODIAN_DB_PASSWORD
CREATE ROLE tabreg_custodian LOGIN PASSWORD :'password';
