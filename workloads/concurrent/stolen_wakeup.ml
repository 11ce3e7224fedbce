(* A stolen wake-up: a consumer waits under `if`, and another takes its item first. *)

let is_mended = Array.length Sys.argv > 1
let lock = Mutex.create ()
let filled = Condition.create ()
let items = Queue.create ()
let put item = Mutex.protect lock (fun () -> Queue.add item items; Condition.signal filled)

let take () =
  Mutex.protect lock (fun () ->
      if is_mended then while Queue.is_empty items do Condition.wait filled lock done
      else if Queue.is_empty items then Condition.wait filled lock;
      Queue.take items)

let () =
  let consumers = List.init 2 (fun _ -> Domain.spawn take) in
  put 1;
  put 2;
  print_int (List.fold_left (fun sum consumer -> sum + Domain.join consumer) 0 consumers)
