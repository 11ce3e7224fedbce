(* Effect handlers. Each handler runs its computation in a fiber of its own. *)

open Internal_fibers

type 'a t = ..

exception Unhandled : 'a t -> exn
exception Continuation_already_resumed

let () =
  Printexc.register_printer (function
      | Unhandled effect ->
        Some ("Stdlib.Effect.Unhandled(" ^ Printexc._shown_plainly effect ^ ")")
      | _ -> None)

let rec _without_resumed kept count = function
  | [] -> shared.captured' <- _rev_append kept []; shared.stale' <- 0; shared.room' <- count + 32
  | k :: rest ->
    if k.context' == () then _without_resumed kept count rest
    else _without_resumed (k :: kept) (count + 1) rest

(* Uses a continuation up, and gives its context. *)
let _take k =
  let context = k.context' in
  if context == () then raise Continuation_already_resumed;
  k.context' <- ();
  (match shared.captured' with
   | latest :: earlier when latest == k -> shared.captured' <- earlier
   | all ->
     if shared.stale' < shared.room' then shared.stale' <- shared.stale' + 1
     else _without_resumed [] 0 all);
  context

(* Gives an effect to the handler of the fiber that is running. It was performed at [context]. *)
let _pass effect context inner_base =
  let fiber = current main in
  if fiber.parent' == () then (switch context inner_base; raise (Unhandled effect))
  else begin
    let k =
      { context' = context; outer' = fiber; inner_base' = inner_base; outer_base' = base () }
    in
    shared.captured' <- k :: shared.captured';
    leave ();
    fiber.handler' effect k
  end

let perform effect = ignore (current main); _pass effect (here ()) (base ())

(* What a handler does with an effect that is not for it. *)
let _pass_on effect k = _pass effect (_take k) k.inner_base'

(* Goes back into the fibers of [k], and there calls [action x]. *)
let _resume k action x =
  let context = _take k in
  ignore (current main);
  let parent = here () in
  k.outer'.parent' <- parent;
  switch context (base () + depth parent + k.inner_base' - k.outer_base');
  action x

(* Calls [first x] in a new fiber. It must end by leaving. *)
let _enter handler written first x =
  ignore (current main);
  let parent = here () in
  let fiber = { parent' = parent; handler' = handler; written' = written; shared' = shared } in
  switch (start fiber) (base () + depth parent);
  first x

(* What `match … with effect …` stands for. *)
let _handle body handler = _enter handler handler body ()

let _dispatch effc effect k = match effc effect with Some case -> case k | None -> _pass_on effect k
let _same x = x

module Deep = struct
  type ('a, 'b) handler =
    { retc : 'a -> 'b; exnc : exn -> 'b; effc : 'c. 'c t -> ('continuation -> 'b) option }
  type 'a effect_handler = { effc : 'b. 'b t -> ('continuation -> 'a) option }

  let continue k value = _resume k _same value
  let discontinue k failure = _resume k raise failure
  let discontinue_with_backtrace k failure _ = discontinue k failure
  let get_callstack _ count = Printexc.get_callstack count

  (* With no `try`, an exception that nothing catches stops the run where it is raised. *)
  let _run f retc x = let value = f x in leave (); retc value

  let _run_catching f retc exnc x =
    match f x with value -> leave (); retc value | exception failure -> leave (); exnc failure

  let match_with f x { retc; exnc; effc } =
    _enter (_dispatch effc) effc (if exnc == raise then _run f retc else _run_catching f retc exnc)
      x

  let try_with f x { effc } = _enter (_dispatch effc) effc (_run f _same) x
end

module Shallow = struct
  type ('a, 'b) handler =
    { retc : 'a -> 'b; exnc : exn -> 'b; effc : 'c. 'c t -> ('continuation -> 'b) option }
  type _ t += Internal_start

  (* The fiber starts at once and performs an effect, so that what it is resumed with is the function's argument. *)
  let _first f =
    match f (perform Internal_start) with
    | value -> let { retc; _ } = (current main).written' in leave (); retc value
    | exception failure -> let { exnc; _ } = (current main).written' in leave (); exnc failure

  let fiber f = _enter (fun _ k -> k) () _first f

  let _resume_with k action x handler =
    if k.context' != () then begin
      k.outer'.handler' <- _dispatch handler.effc;
      k.outer'.written' <- handler
    end;
    _resume k action x

  let continue_with k value handler = _resume_with k _same value handler
  let discontinue_with k failure handler = _resume_with k raise failure handler
  let discontinue_with_backtrace k failure _ handler = discontinue_with k failure handler
  let get_callstack = Deep.get_callstack
end
