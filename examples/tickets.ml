(* Two sellers share the last seats, and one seat can be sold twice. `cekr explore` finds how. *)

let lock = Mutex.create ()
let seats_left = ref 5
let sold = Atomic.make 0
let has_seat () = Mutex.protect lock (fun () -> !seats_left > 0)
let take_seat () = Mutex.protect lock (fun () -> decr seats_left)

let sell () =
  while has_seat () do
    take_seat ();
    Atomic.incr sold
  done

let () =
  let sellers = List.init 2 (fun _ -> Domain.spawn sell) in
  List.iter Domain.join sellers;
  assert (Atomic.get sold = 5)
