-- From this version on, blocks of estimates may be rounded. What was stored before stays as it is.
INSERT INTO notes (name, value) SELECT 'thinned ' || device, head FROM twins;
