(* Stacks, as a list with its length. *)

exception Empty

type 'a t = { mutable stack_items' : 'a list; mutable depth' : int }

let create () = { stack_items' = []; depth' = 0 }
let clear stack = stack.stack_items' <- []; stack.depth' <- 0
let copy stack = { stack with depth' = stack.depth' }
let length stack = stack.depth'
let is_empty stack = stack.depth' = 0
let push x stack = stack.stack_items' <- x :: stack.stack_items'; stack.depth' <- stack.depth' + 1
let top stack = match stack.stack_items' with [] -> raise Empty | x :: _ -> x
let pop stack =
  match stack.stack_items' with
  | [] -> raise Empty
  | x :: rest -> stack.stack_items' <- rest; stack.depth' <- stack.depth' - 1; x
let drop stack = ignore (pop stack)
let top_opt stack = if is_empty stack then None else Some (top stack)
let pop_opt stack = if is_empty stack then None else Some (pop stack)
let iter f stack = List.iter f stack.stack_items'
let fold f first stack = List.fold_left f first stack.stack_items'
let to_seq stack = List.to_seq stack.stack_items'
let add_seq stack seq = Internal_seq.iter (fun x -> push x stack) seq
let of_seq seq = let made = create () in add_seq made seq; made
