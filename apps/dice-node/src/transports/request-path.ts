export const REQUEST_PATH = '/dice/v1/request';
