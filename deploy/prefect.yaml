# The two deployments, for a process work pool named "railplan". Flows are named by module path, so a worker needs
# only the installed package. Register them with:  prefect --no-prompt deploy --all --prefect-file prefect.yaml
name: railplan

# Nothing is fetched before a run; it only needs a folder to start in.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $RAILPLAN_INBOX }}/.."

definitions:
  parameters: &parameters
    inbox: "{{ $RAILPLAN_INBOX }}"
    workspace: "{{ $RAILPLAN_WORKSPACE }}"
    timezone: "{{ $RAILPLAN_TIMEZONE }}"
    notify: "{{ $RAILPLAN_NOTIFY }}"
    outbox: "{{ $RAILPLAN_OUTBOX }}"
    digest: "{{ $RAILPLAN_DIGEST }}"

deployments:
  - name: railplan
    entrypoint: railplan.flows.scheduled.monthly_plan
    work_pool:
      name: railplan
    concurrency_limit: 1
    parameters: *parameters
    schedules:
      - slug: monthly
        cron: "0 6 25 * *"
        timezone: "{{ $RAILPLAN_TIMEZONE }}"

  - name: railplan
    entrypoint: railplan.flows.scheduled.daily_replan
    work_pool:
      name: railplan
    concurrency_limit: 1
    parameters: *parameters
    schedules:
      - slug: daily
        cron: "0 5 * * *"
        timezone: "{{ $RAILPLAN_TIMEZONE }}"
