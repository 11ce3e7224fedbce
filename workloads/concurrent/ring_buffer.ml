(* A broken lock-free queue: the producer moves the end on before it has filled the slot. *)

let is_mended = Array.length Sys.argv > 1
let slots = Array.make 4 0
let written = Atomic.make 0
let read = Atomic.make 0

let put item =
  let place = Atomic.get written in
  while place - Atomic.get read = 4 do Domain.cpu_relax () done;
  if is_mended then (slots.(place mod 4) <- item; Atomic.incr written)
  else (Atomic.incr written; slots.(place mod 4) <- item)

let take () =
  let place = Atomic.get read in
  while Atomic.get written = place do Domain.cpu_relax () done;
  let item = slots.(place mod 4) in
  Atomic.incr read;
  item

let () =
  let producer = Domain.spawn (fun () -> for item = 1 to 10 do put item done) in
  for expected = 1 to 10 do assert (take () = expected) done;
  Domain.join producer
