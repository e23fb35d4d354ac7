INSERT INTO items (id, title, category, stock, created, updated)
SELECT 'item' || (10000000000 + n), 'Item ' || n, 'c' || (n % 100), n + 1,
       '2025-01-01 00:00:00.000Z', '2025-01-01 00:00:00.000Z'
FROM numbers;
