INSERT INTO "bench__Item" (id, title, category, stock, doc_status, created_at, updated_at)
SELECT 'item000000000000' || (10000000000 + n), 'Item ' || n, 'c' || (n % 100), n + 1, 0,
       '2025-01-01T00:00:00.000Z', '2025-01-01T00:00:00.000Z'
FROM numbers;
