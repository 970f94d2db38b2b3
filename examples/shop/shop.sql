-- A made-up shop.
CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT NOT NULL, town TEXT);
CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT NOT NULL, price REAL NOT NULL);
CREATE TABLE purchases (
  id INTEGER PRIMARY KEY,
  customer INTEGER NOT NULL REFERENCES customers (id),
  product INTEGER NOT NULL REFERENCES products (id),
  quantity INTEGER NOT NULL
);

INSERT INTO customers VALUES (1, 'Ada', 'Leeds'), (2, 'Bo', 'York'), (3, 'Cleo', NULL), (4, 'Dev', 'Leeds');
INSERT INTO products VALUES (1, 'tea', 3.5), (2, 'teapot', 24), (3, 'honey', 6.25), (4, 'coffee', 8), (5, 'grinder', 39.9);
INSERT INTO purchases VALUES
  (1, 1, 1, 2), (2, 1, 2, 1), (3, 1, 3, 1), (4, 1, 1, 2),  -- Ada buys the same tea twice
  (5, 2, 4, 1), (6, 2, 5, 1), (7, 2, 3, 3),
  (8, 3, 1, 5), (9, 3, 2, 1),
  (10, 4, 4, 2);
