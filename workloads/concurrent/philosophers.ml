(* Lock order among three threads: each takes its left fork, and then its right. *)

let is_mended = Array.length Sys.argv > 1
let forks = Array.init 3 (fun _ -> Mutex.create ())
let meals = Atomic.make 0

let dine seat =
  let left = seat and right = (seat + 1) mod 3 in
  let first, second = if is_mended then (min left right, max left right) else (left, right) in
  Mutex.lock forks.(first);
  Mutex.lock forks.(second);
  Atomic.incr meals;
  Mutex.unlock forks.(second);
  Mutex.unlock forks.(first)

let () =
  List.iter Thread.join (List.init 3 (Thread.create dine));
  print_int (Atomic.get meals)
