(* A lost wake-up: the flag is tested before the lock is taken. *)

let is_mended = Array.length Sys.argv > 1
let lock = Mutex.create ()
let changed = Condition.create ()
let is_done = ref false

let await () =
  if is_mended then Mutex.protect lock (fun () -> while not !is_done do Condition.wait changed lock done)
  else if not !is_done then Mutex.protect lock (fun () -> Condition.wait changed lock)

let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)

let () =
  let work () =
    ignore (fib 12);
    Mutex.protect lock (fun () -> is_done := true; Condition.signal changed)
  in
  let worker = Thread.create work () in
  ignore (fib 10);
  await ();
  Thread.join worker
