(* ABA: a free list whose head is an index, which can be taken and given back during a pop. *)

let is_mended = Array.length Sys.argv > 1
let next = Array.init 4 (fun slot -> slot + 1)
let owners = Array.init 4 (fun _ -> Atomic.make 0)

(* The mended head also counts its changes, above the index. *)
let head = Atomic.make 0
let successor seen slot = if is_mended then (seen land lnot 7) + 8 + slot else slot

let rec acquire () =
  let seen = Atomic.get head in
  let slot = seen land 7 in
  if Atomic.compare_and_set head seen (successor seen next.(slot)) then begin
    if Atomic.fetch_and_add owners.(slot) 1 > 0 then failwith "a slot has two owners";
    slot
  end
  else acquire ()

let release slot =
  Atomic.decr owners.(slot);
  let rec push () =
    let seen = Atomic.get head in
    next.(slot) <- seen land 7;
    if not (Atomic.compare_and_set head seen (successor seen slot)) then push ()
  in
  push ()

let () =
  let takes_two = Domain.spawn (fun () -> ignore (acquire ()); ignore (acquire ())) in
  let keeps_second = Domain.spawn (fun () -> let first = acquire () in ignore (acquire ()); release first) in
  Domain.join takes_two;
  Domain.join keeps_second
