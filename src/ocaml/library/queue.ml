(* Queues, as a chain of links from the first element to the last. *)

exception Empty

type 'a link = { item' : 'a; mutable next' : 'a link }
type ending = End'

(* The count comes first, so that comparing two queues never sets a link against an ending. *)
type 'a t = { mutable queue_count' : int; mutable queue_first' : 'a link; mutable last' : 'a link }

let create () = { queue_first' = End'; last' = End'; queue_count' = 0 }
let clear queue = queue.queue_first' <- End'; queue.last' <- End'; queue.queue_count' <- 0
let length queue = queue.queue_count'
let is_empty queue = queue.queue_count' = 0

let _attach queue first last count =
  if is_empty queue then queue.queue_first' <- first else queue.last'.next' <- first;
  queue.last' <- last;
  queue.queue_count' <- queue.queue_count' + count

let add x queue = let link = { item' = x; next' = End' } in _attach queue link link 1
let push = add
let peek queue = if is_empty queue then raise Empty else queue.queue_first'.item'
let top = peek
let peek_opt queue = if is_empty queue then None else Some (peek queue)

let take queue =
  let x = peek queue in
  if queue.queue_count' = 1 then clear queue
  else (queue.queue_first' <- queue.queue_first'.next';
        queue.queue_count' <- queue.queue_count' - 1);
  x

let pop = take
let drop queue = ignore (take queue)
let take_opt queue = if is_empty queue then None else Some (take queue)

let fold f first queue =
  let rec from link sum =
    if link == End' then sum else let next = link.next' in from next (f sum link.item')
  in
  from queue.queue_first' first

let iter f queue = fold (fun () x -> f x) () queue
let transfer source target =
  if not (is_empty source) then
    (_attach target source.queue_first' source.last' source.queue_count'; clear source)
let copy queue = let made = create () in iter (fun x -> add x made) queue; made

let to_seq queue =
  let rec from link () =
    if link == End' then Internal_seq.Nil else Internal_seq.Cons (link.item', from link.next')
  in
  from queue.queue_first'

let add_seq queue seq = Internal_seq.iter (fun x -> add x queue) seq
let of_seq seq = let made = create () in add_seq made seq; made
