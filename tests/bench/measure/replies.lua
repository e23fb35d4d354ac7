-- Makes wrk send a cycle of requests and check every reply.
-- Its arguments: a file of NUL-terminated texts (request, reply, request, reply, ...), and "exact" or "contains".
local requests, replies, awaited, threads = {}, {}, {}, {}
local position, exact = 0, true

-- Globals, because done() can read nothing else of a thread.
wrong, example = 0, ""

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  local file = assert(io.open(args[1], "rb"))
  for text, reply in file:read("*a"):gmatch("(%Z+)%z(%Z+)%z") do
    table.insert(requests, text)
    table.insert(replies, reply)
    awaited[reply] = 0
  end
  file:close()
  exact = args[2] == "exact"
end

function request()
  position = position % #requests + 1
  awaited[replies[position]] = awaited[replies[position]] + 1
  return requests[position]
end

-- wrk does not say which request a reply answers, so it must answer one that is still open.
function response(status, _, body)
  local reply = exact and body or (body and body:find(replies[1], 1, true) and replies[1])
  if status == 200 and (awaited[reply] or 0) > 0 then
    awaited[reply] = awaited[reply] - 1
  else
    wrong, example = wrong + 1, status .. " " .. (body or "")
  end
end

function done(summary, latency)
  local errors, thread = summary.errors, threads[1]
  io.write(string.format(
    'outcome {"replies":%d,"micros":%d,"p50":%d,"p99":%d,"lost":%d,"wrong":%d}\n%s',
    summary.requests, summary.duration, latency:percentile(50), latency:percentile(99),
    errors.connect + errors.read + errors.write + errors.timeout, thread:get("wrong"), thread:get("example")
  ))
end
