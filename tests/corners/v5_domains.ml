(* What holds in whatever order domains run. *)

let lock = Mutex.create () and changed = Condition.create () and slots = Semaphore.Counting.make 2
let queue = Queue.create () and total = ref 0 and atomic = Atomic.make 0
let own = Domain.DLS.new_key ~split_from_parent:succ (fun () -> 0)

let produce first () =
  Domain.at_exit (fun () -> Atomic.incr atomic);
  for n = first to first + 49 do
    Semaphore.Counting.acquire slots;
    Mutex.protect lock (fun () -> Queue.add n queue; Condition.signal changed)
  done;
  Domain.DLS.get own

let () =
  let producers = List.map (fun first -> Domain.spawn (produce first)) [ 1; 51 ] in
  for _ = 1 to 100 do
    Mutex.lock lock;
    while Queue.is_empty queue do Condition.wait changed lock done;
    total := !total + Queue.take queue;
    Mutex.unlock lock;
    Semaphore.Counting.release slots
  done;
  List.iter (fun domain -> Printf.printf "%d " (Domain.join domain)) producers;
  Printf.printf "%d %d\n" !total (Atomic.get atomic)

let () =
  let is_set = Atomic.make false in
  let spinner = Domain.spawn (fun () -> while not (Atomic.get is_set) do () done; failwith "spun") in
  Atomic.set is_set true;
  try Domain.join spinner with Failure text -> print_endline text
